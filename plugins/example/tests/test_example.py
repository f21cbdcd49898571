from metasearch_example import BasicResidues, Discriminant, PeakCount

from metasearch.testing import check_engine, check_feature, check_learner


def test_the_engine_conforms():
    check_engine(PeakCount)


def test_the_feature_conforms():
    check_feature(BasicResidues)


def test_the_learner_conforms():
    check_learner(Discriminant)
