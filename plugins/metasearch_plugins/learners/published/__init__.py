"""The classifiers of the published methods, and their baselines."""

from metasearch.plugin import Learner, hookimpl
from metasearch_plugins.learners.published.plugins import AdaBoost, ADTree, Forest, NetworkLearner, Svm, Thresholds


@hookimpl
def register_learners() -> list[type[Learner]]:
    return [Forest, ADTree, AdaBoost, NetworkLearner, Svm, Thresholds]
