"""Sizes that no real file reaches. Past them a file is refused, before it can use up the machine."""

MAX_LINE_LENGTH = 16 * 2**20
MAX_XML_TEXT = 256 * 2**20
MAX_XML_DEPTH = 200
MAX_PEAKS = 2_000_000
"""The most peaks that one spectrum may have."""
MAX_DECOMPRESSED = 200 * 2**30
MAX_EXPANSION = 400
"""The largest allowed ratio of decompressed to compressed size. Real files stay under 100."""
EXPANSION_CHECKED_FROM = 32 * 2**20
