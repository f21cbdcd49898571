"""Conformance checks for plugin authors. Each takes a plugin's class, or an instance with its settings."""

from metasearch.testing.engines import check_engine, sample_job
from metasearch.testing.features import check_feature, sample_candidates
from metasearch.testing.learners import check_learner
from metasearch.testing.passes import check_pass
from metasearch.testing.quantifiers import check_quantifier
from metasearch.testing.verdict import ConformanceError

__all__ = [
    "ConformanceError",
    "check_engine",
    "check_feature",
    "check_learner",
    "check_pass",
    "check_quantifier",
    "sample_candidates",
    "sample_job",
]
