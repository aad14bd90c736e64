"""The table of methods. A new one is a file here and a line below; the API, `compare` and the page follow."""

from types import MappingProxyType

from estimator.methods.act import ACT
from estimator.methods.ahn_horenstein import EIGENVALUE_RATIO, GROWTH_RATIO
from estimator.methods.bai_ng import BAI_NG_1, BAI_NG_2, BAI_NG_3
from estimator.methods.base import Count, Method, Tuning
from estimator.methods.gap import GAP
from estimator.methods.harding import HARDING
from estimator.methods.kritchman_nadler import KRITCHMAN_NADLER
from estimator.methods.marchenko_pastur import MARCHENKO_PASTUR
from estimator.methods.onatski import ONATSKI
from estimator.methods.parallel_analysis import PARALLEL_ANALYSIS
from estimator.methods.robust import ROBUST
from estimator.methods.two_gap import TWO_GAP

__all__ = ["METHODS", "Count", "Method", "Tuning"]

METHODS = MappingProxyType(
    {
        method.name: method
        for method in (
            GAP,
            ROBUST,
            TWO_GAP,
            KRITCHMAN_NADLER,
            HARDING,
            ONATSKI,
            EIGENVALUE_RATIO,
            GROWTH_RATIO,
            BAI_NG_1,
            BAI_NG_2,
            BAI_NG_3,
            ACT,
            MARCHENKO_PASTUR,
            PARALLEL_ANALYSIS,
        )
    }
)
