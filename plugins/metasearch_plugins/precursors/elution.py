"""Following isotope envelopes through the scans, and cutting their signal into elution peaks."""

import numpy as np

from metasearch.plugin import Array, kernel
from metasearch_plugins.envelopes import ISOTOPE_SPACING, MOST_OVER_EXPECTED

ISOTOPES, MOST_PEAKS = 4, 4
FIELDS = [
    "wanted",
    "intensity",
    "height",
    "mz",
    "start",
    "apex",
    "end",
    "fit",
    "coelution",
    "lighter",
    "between",
    "scans",
]
"""`fit`, `coelution`, `lighter` and `between` are as in `envelopes`, over the whole peak."""
_LIGHTER, _HALF, _THIRD, _SIGNAL, _SMOOTH, _MZ = range(ISOTOPES, ISOTOPES + 6)
_FOOT = 0.001
"""Of the apex: where a peak ends."""
_VALLEY = 0.6
"""Of the lower summit: a dip below this parts two peaks."""
_MOST_TRIED = 40


@kernel
def fill_peaks(
    times: Array,
    offsets: Array,
    mz: Array,
    intensity: Array,
    asked: Array,
    shares: Array,
    rules: Array,
    values: Array,
    traces: Array,
) -> int:
    """`asked` has mz, charge, earliest and latest; `rules` the tolerance, smoothing, margin and cycle time."""
    tolerance, smoothing, margin, cycle = rules[0], rules[1], rules[2], rules[3]
    seen, taken, count = np.zeros((len(times), _MZ + 1)), np.zeros(len(times), np.bool_), 0
    for row in range(len(asked)):
        earliest, latest = asked[row, 2] - cycle, asked[row, 3] + cycle
        first, last = _after(times, 0, len(times), earliest - margin), _after(times, 0, len(times), latest + margin)
        # The tallest isotope is the last to sink into the noise.
        tallest, step = int(shares[row, 1] > 1.2 * shares[row, 0]), ISOTOPE_SPACING / asked[row, 1]
        is_there = False
        for turn in range(2):  # the margins are read only if there is a signal between them
            for scan in range(first, last):
                if (earliest <= times[scan] <= latest) == (turn == 0):
                    own = seen[scan]
                    _envelope(
                        mz, intensity, offsets[scan], offsets[scan + 1], asked[row, 0], step, tallest, tolerance, own
                    )
                    own[_SIGNAL], taken[scan] = _own_signal(own, shares[row], tallest), False
                    is_there |= own[_SIGNAL] > 0
            if not is_there:
                break
        if not is_there:
            continue
        _smooth(seen, times, first, last, smoothing)
        kept = 0
        for _ in range(_MOST_TRIED):
            start, apex, end = _next_peak(seen, taken, first, last)
            if apex < 0 or kept == MOST_PEAKS:
                break
            if times[start] <= latest and times[end] >= earliest:
                values[count, 0] = row
                if _describe(seen, times, start, apex, end, shares[row], tallest, cycle, values[count]):
                    _sample(seen, times, first, last, times[start], times[end], traces[count])
                    count, kept = count + 1, kept + 1
    return count


@kernel
def _after(values: Array, low: int, high: int, wanted: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _nearest(mz: Array, low: int, high: int, wanted: float, tolerance: float) -> int:
    at = _after(mz, low, high, wanted)
    if at > low and (at == high or wanted - mz[at - 1] < mz[at] - wanted):
        at -= 1
    return at if at < high and abs(mz[at] - wanted) <= wanted * tolerance else -1


@kernel
def _envelope(
    mz: Array,
    intensity: Array,
    low: int,
    high: int,
    wanted: float,
    step: float,
    tallest: int,
    tolerance: float,
    own: Array,
) -> None:
    for column in range(len(own)):
        own[column] = 0
    at = _nearest(mz, low, high, wanted + tallest * step, tolerance)
    if at >= 0:
        own[_MZ] = mz[at] - tallest * step
        for column in range(_THIRD + 1):
            place = column if column < ISOTOPES else -1 if column == _LIGHTER else 1 / 2 if column == _HALF else 1 / 3
            found = _nearest(mz, low, high, own[_MZ] + place * step, tolerance)
            own[column] = intensity[found] if found >= 0 else 0


@kernel
def _own_signal(own: Array, shares: Array, tallest: int) -> float:
    """What lies beyond a gap, or far above the expected height, is another ion's."""
    total = 0.0
    for isotope in range(ISOTOPES):
        if own[isotope] == 0 and isotope >= tallest:
            break
        total += min(own[isotope], MOST_OVER_EXPECTED * own[tallest] * shares[isotope] / shares[tallest])
    return total


@kernel
def _smooth(seen: Array, times: Array, first: int, last: int, reach: float) -> None:
    for scan in range(first + 1, last - 1):  # a scan may miss a weak ion
        if seen[scan, _MZ] == 0 and seen[scan - 1, _MZ] > 0 and seen[scan + 1, _MZ] > 0:
            seen[scan, _SIGNAL] = min(seen[scan - 1, _SIGNAL], seen[scan + 1, _SIGNAL])
    low = first
    for scan in range(first, last):
        while times[scan] - times[low] >= reach:
            low += 1
        total, weights, other = 0.0, 0.0, low
        while other < last and times[other] - times[scan] < reach:
            weight = 1 - abs(times[other] - times[scan]) / reach
            total, weights, other = total + weight * seen[other, _SIGNAL], weights + weight, other + 1
        seen[scan, _SMOOTH] = total / weights


@kernel
def _next_peak(seen: Array, taken: Array, first: int, last: int) -> tuple[int, int, int]:
    """The first scan, apex and last scan of the highest that is left. The apex is -1 if there is none."""
    apex = -1
    for scan in range(first, last):
        if not taken[scan] and seen[scan, _SMOOTH] > (seen[apex, _SMOOTH] if apex >= 0 else 0):
            apex = scan
    if apex < 0:
        return 0, -1, 0
    start, end = _edge(seen, taken, apex, first - 1, -1), _edge(seen, taken, apex, last, 1)
    for scan in range(start, end + 1):
        taken[scan] = True
    return start, apex, end


@kernel
def _edge(seen: Array, taken: Array, apex: int, beyond: int, step: int) -> int:
    lowest, scan = apex, apex + step
    while scan != beyond and not taken[scan] and seen[scan, _SMOOTH] > _FOOT * seen[apex, _SMOOTH]:
        if seen[scan, _SMOOTH] < seen[lowest, _SMOOTH]:
            lowest = scan
        elif seen[lowest, _SMOOTH] < _VALLEY * seen[scan, _SMOOTH]:
            return lowest
        scan += step
    return scan - step


@kernel
def _describe(
    seen: Array, times: Array, start: int, apex: int, end: int, shares: Array, tallest: int, cycle: float, values: Array
) -> bool:
    """False for a single centroid, which may be noise."""
    area = weights = mz = centre = near_top = scans = own = second = both = lighter = between = 0.0
    sums = np.zeros(ISOTOPES)
    for scan in range(start, end + 1):
        row, height = seen[scan], seen[scan, tallest]
        around = times[min(scan + 1, len(times) - 1)] - times[max(scan - 1, 0)]
        area += row[_SIGNAL] * min(around / 2, 3 * cycle)
        weights, mz, scans = weights + height, mz + height * row[_MZ], scans + (height > 0)
        top = max(row[_SMOOTH] - 0.7 * seen[apex, _SMOOTH], 0)
        centre, near_top = centre + top * times[scan], near_top + top
        own, second, both = own + height**2, second + row[1 - tallest] ** 2, both + height * row[1 - tallest]
        lighter, between = lighter + height * row[_LIGHTER], between + height * max(row[_HALF], row[_THIRD])
        for isotope in range(ISOTOPES):
            sums[isotope] += row[isotope] * row[_SMOOTH]
    if area <= 0 or scans == 0 or (scans == 1 and second == 0):
        return False
    along = observed = expected = 0.0
    for isotope in range(ISOTOPES):
        along += sums[isotope] * shares[isotope]
        observed, expected = observed + sums[isotope] ** 2, expected + shares[isotope] ** 2
    values[1], values[2], values[3] = area, seen[apex, _SMOOTH], mz / weights
    values[4], values[5], values[6] = times[start], centre / near_top, times[end]
    values[7], values[8] = along / np.sqrt(observed * expected), both / np.sqrt(own * second) if second else 0
    values[9] = min(lighter / own * shares[1] * shares[tallest] / shares[0] ** 2, 1)
    values[10], values[11] = min(between / own, 1), scans
    return True


@kernel
def _sample(seen: Array, times: Array, first: int, last: int, start: float, end: float, trace: Array) -> None:
    """The signal at even steps from `start` to `end`, with 255 for its highest."""
    heights, top = np.zeros(len(trace)), 1e-30
    for point in range(len(trace)):
        time = start + (end - start) * point / (len(trace) - 1)
        later = min(_after(times, first, last, time), last - 1)
        earlier = max(later - 1, first)
        share = (time - times[earlier]) / (times[later] - times[earlier]) if times[later] > times[earlier] else 1.0
        heights[point] = seen[earlier, _SIGNAL] + share * (seen[later, _SIGNAL] - seen[earlier, _SIGNAL])
        top = max(top, heights[point])
    for point in range(len(trace)):
        trace[point] = int(255 * max(heights[point], 0) / top + 0.5)
