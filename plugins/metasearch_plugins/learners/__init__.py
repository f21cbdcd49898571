"""The default learners."""

from metasearch.plugin import Learner, hookimpl
from metasearch_plugins.learners.standard import Blend, Boosting, Logistic


@hookimpl
def register_learners() -> list[type[Learner]]:
    return [Logistic, Boosting, Blend]
