"""Each learner's name and settings. The estimators are imported only when one is built."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from metasearch.plugin import Array, FittedLearner, Learner, PluginSettings
from metasearch_plugins import citations


class Forest(Learner):
    """A random forest whose confidence is its share of votes, as in PepArML."""

    name = "forest"

    class Settings(PluginSettings):
        trees: int = Field(100, ge=1)
        features_per_split: float = Field(0.25, gt=0, le=1)

    settings: Settings

    def build(self, seed: int) -> Any:
        from metasearch_plugins.learners.published.forest import BinnedForestClassifier

        return BinnedForestClassifier(self.settings.trees, self.settings.features_per_split, random_state=seed)


class ADTree(Learner):
    """An alternating decision tree: a few additive rules that can be read."""

    name = "adtree"
    citation = citations.ADTREE

    class Settings(PluginSettings):
        rules: int = Field(10, ge=1, le=200)

    settings: Settings

    def build(self, seed: int) -> Any:
        from metasearch_plugins.learners.published.adtree import ADTreeClassifier

        return ADTreeClassifier(self.settings.rules)


class NetworkLearner(Learner):
    """A neural network with one sigmoid hidden layer, trained by backpropagation, as in MUMAL."""

    name = "network"

    class Settings(PluginSettings):
        hidden_nodes: int = Field(4, ge=1, le=1000)
        learning_rate: float = Field(0.1, gt=0, le=1)
        epochs: int = Field(1000, ge=1)
        momentum: float = Field(0.2, ge=0, lt=1)
        max_updates: int = Field(2_000_000, ge=1)
        """Training stops after the epoch that reaches this many rows shown, so a large run gets fewer epochs."""

    settings: Settings

    def build(self, seed: int) -> Any:
        from metasearch_plugins.learners.published.network import BackpropagationClassifier

        return BackpropagationClassifier(**self.settings.model_dump(), random_state=seed)


class Thresholds(Learner):
    """A search for the best threshold on each of several scores: MUMAL's baseline."""

    name = "thresholds"

    class Settings(PluginSettings):
        scores: int = Field(6, ge=1, le=12)
        """How many columns get a threshold. Those that separate the classes best on their own are taken."""

    settings: Settings

    def build(self, seed: int) -> Any:
        from metasearch_plugins.learners.published.thresholds import ThresholdClassifier

        return ThresholdClassifier(self.settings.scores)


class _SlowLearner(Learner):
    """Trains on at most `settings.max_rows` rows, and keeps as much of the smaller class as it can."""

    def fit(self, features: Array, is_right: Array, rng: np.random.Generator) -> FittedLearner:
        most = self.settings.max_rows
        smaller, larger = sorted((np.flatnonzero(is_right), np.flatnonzero(~is_right)), key=len)
        smaller = rng.permutation(smaller)[: most // 2]
        rows = np.sort(np.concatenate([smaller, rng.permutation(larger)[: most - len(smaller)]]))
        return super().fit(features[rows], is_right[rows], rng)


class AdaBoost(_SlowLearner):
    """AdaBoost on decision trees that split by entropy."""

    name = "adaboost"

    class Settings(PluginSettings):
        trees: int = Field(50, ge=1)
        depth: int = Field(3, ge=1)
        max_rows: int = Field(10_000, ge=10)

    settings: Settings

    def build(self, seed: int) -> Any:
        from sklearn.ensemble import AdaBoostClassifier
        from sklearn.tree import DecisionTreeClassifier

        tree = DecisionTreeClassifier(criterion="entropy", max_depth=self.settings.depth)
        return AdaBoostClassifier(tree, n_estimators=self.settings.trees, random_state=seed)


class Svm(_SlowLearner):
    """A support vector machine on standardised features: MUMAL's other baseline."""

    name = "svm"

    class Settings(PluginSettings):
        kernel: Literal["rbf", "linear"] = "rbf"
        cost: float = Field(1.0, gt=0)
        max_rows: int = Field(4000, ge=10)

    settings: Settings

    def build(self, seed: int) -> Any:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        return make_pipeline(StandardScaler(), SVC(C=self.settings.cost, kernel=self.settings.kernel))
