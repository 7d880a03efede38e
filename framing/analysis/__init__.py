"""What a code guarantees: distances, weights, the odds of an undetected error, and bounds."""

from framing.analysis._bounds import (
    coset_bound,
    hamming_bound,
    reiger_bound,
    shortest_single_error_code,
    singleton_bound,
    varshamov_gilbert_bound,
)
from framing.analysis._bursts import longest_burst_corrected, longest_burst_detected
from framing.analysis._frames import FrameProbabilities, frame_probabilities
from framing.analysis._limits import OutOfReach
from framing.analysis._methods.transforms import macwilliams_transform
from framing.analysis._probability import Probability
from framing.analysis._undetected import (
    WorstCase,
    is_good,
    is_proper,
    undetected_probability,
    worst_case,
)
from framing.analysis._weights import distance_distribution, minimum_distance, weight_distribution

__all__ = [
    "FrameProbabilities",
    "OutOfReach",
    "Probability",
    "WorstCase",
    "coset_bound",
    "distance_distribution",
    "frame_probabilities",
    "hamming_bound",
    "is_good",
    "is_proper",
    "longest_burst_corrected",
    "longest_burst_detected",
    "macwilliams_transform",
    "minimum_distance",
    "reiger_bound",
    "shortest_single_error_code",
    "singleton_bound",
    "undetected_probability",
    "varshamov_gilbert_bound",
    "weight_distribution",
    "worst_case",
]
