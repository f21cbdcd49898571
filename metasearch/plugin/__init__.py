"""The public API for plugins. This module and its submodules stay compatible from release to release."""

from metasearch.arrays import Array, kernel
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import AMINO_ACIDS, AMMONIA, ISOTOPE_STEP, PROTON, RESIDUE_MASS, WATER, residue_mask
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.peptides import Peptides, peptidoform
from metasearch.chemistry.tolerance import Tolerance
from metasearch.chemistry.unimod import UnimodEntry, unimod_entries, unimod_entry
from metasearch.errors import EngineError, InputError, NotApplicable
from metasearch.host.hooks import hookimpl
from metasearch.host.kinds.base import PluginSettings
from metasearch.host.kinds.combiner import Combiner, Model, Plan, Training
from metasearch.host.kinds.engine import Engine, Installation, SearchJob, SearchSize
from metasearch.host.kinds.feature import Columns, Feature, Need, TrainedFeature
from metasearch.host.kinds.later_pass import Findings, Pass, Queries
from metasearch.host.kinds.learner import FittedLearner, Learner
from metasearch.host.kinds.profile import Profile
from metasearch.host.kinds.quantifier import Identified, PrecursorQuantifier, SpectrumQuantifier
from metasearch.host.kinds.reader import ResultReader, SpectrumReader
from metasearch.host.kinds.writer import Writer
from metasearch.model.candidates import Candidates
from metasearch.model.fdr import q_values
from metasearch.model.hits import Hits, ResultFile, Score
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.model.precursors import fits_precursor
from metasearch.model.proteins import Proteins
from metasearch.model.result_blocks import ResultBlock
from metasearch.model.results import Results
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra, charge_bits
from metasearch.preparing.database.digestion import digest

__all__ = [
    "AMINO_ACIDS", "AMMONIA", "ISOTOPE_STEP", "PROTON", "RESIDUE_MASS", "WATER", "Array", "Candidates", "Columns",
    "Combiner", "Engine", "EngineError", "Enzyme", "Feature", "Findings", "FittedLearner", "Hits", "Identified",
    "InputError", "Installation", "Learner", "Model", "Modification", "Ms1Scans", "Need", "NotApplicable", "Pass",
    "Peptides", "Plan", "PluginSettings", "PrecursorQuantifier", "Profile", "Proteins", "Queries", "ResultBlock",
    "ResultFile", "ResultReader", "Results", "Score", "SearchJob", "SearchSettings", "SearchSize", "Settings",
    "Spectra", "SpectrumQuantifier", "SpectrumReader", "Tolerance", "TrainedFeature", "Training", "UnimodEntry",
    "Writer", "charge_bits", "digest", "fits_precursor", "hookimpl", "kernel", "peptidoform", "q_values",
    "residue_mask", "unimod_entries", "unimod_entry",
]  # fmt: skip
