"""A learner: any scikit-learn classifier."""

from typing import Any

from pydantic import Field

from metasearch.plugin import Learner, PluginSettings


class Discriminant(Learner):
    """Linear discriminant analysis with a shrunk covariance."""

    name = "discriminant"

    class Settings(PluginSettings):
        shrinkage: float = Field(0.1, gt=0, le=1)

    def build(self, seed: int) -> Any:
        # Imported here, because every command loads every plugin.
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=self.settings.shrinkage)
        return make_pipeline(StandardScaler(), discriminant)
