"""What the reproduction runs: the points of each experiment, in full and for a quick check."""

from dataclasses import dataclass

SPECTRAL = ("lrdpg", "modularity", "laplacian", "bethe-hessian", "adjacency", "centered")
EXTENDED = ("auto", "dc-lrdpg")

Strengths = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class Sweep:
    """Methods that share their jobs: one job for each panel and strength, over all seeds."""

    methods: tuple[str, ...]
    strengths: Strengths
    seeds: int


@dataclass(frozen=True)
class Preset:
    """The sweeps by name, and the (family, nodes, signal) points that test Theorem 1."""

    outdir: str
    sweeps: dict[str, Sweep]
    theorem_points: tuple[tuple[str, int, float], ...]
    theorem_seeds: int


# Each panel's reference strength is in the middle.
_STRENGTHS: Strengths = {
    "a": (0.07, 0.08, 0.09, 0.10, 0.11, 0.125, 0.15),
    "b": (0.055, 0.06, 0.065, 0.07, 0.075, 0.08, 0.09),
    "c": (0.15, 0.20, 0.225, 0.25, 0.275, 0.30, 0.35),
    "d": (0.15, 0.20, 0.25, 0.30, 0.35, 0.40, 0.50),
    "e": (0.075, 0.09, 0.105, 0.12, 0.135, 0.15, 0.18),
    "f": (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0),
}
# On panel d the solver needs thousands of iterations from 0.35 on, so its sweep ends there.
_SDP_STRENGTHS = {name: _STRENGTHS[name][:5] if name == "d" else _STRENGTHS[name][1:6] for name in "abcde"}
_FAMILIES = ("normal", "two-blocks", "normal-dense")
_QUICK_STRENGTHS: Strengths = {"b": (0.07, 0.09), "e": (0.12,)}

PRESETS = {
    "full": Preset(
        "results-paper",
        {
            "spectral": Sweep(SPECTRAL, _STRENGTHS, 10),
            "extended": Sweep(EXTENDED, _STRENGTHS, 10),
            "sdp-hajek": Sweep(("sdp-hajek",), {"b": _SDP_STRENGTHS["b"]}, 3),
            "sdp-1": Sweep(("sdp-1",), _SDP_STRENGTHS, 3),
            "relaxation": Sweep(("convex-relaxation",), {name: _STRENGTHS[name][3:4] for name in "abf"}, 3),
        },
        (
            *((family, 1000, signal) for family in _FAMILIES for signal in (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)),
            *((family, n, 2.0) for family in _FAMILIES for n in (250, 500, 2000, 3000)),
        ),
        5,
    ),
    "quick": Preset(
        "results-paper-quick",
        {
            "spectral": Sweep(SPECTRAL, _QUICK_STRENGTHS, 2),
            "extended": Sweep(EXTENDED, {"b": (0.07,)}, 2),
            "sdp-hajek": Sweep(("sdp-hajek",), {"b": (0.07,)}, 1),
            "sdp-1": Sweep(("sdp-1",), {"e": (0.12,)}, 1),
        },
        (("normal-dense", 250, 2.0), ("normal-dense", 500, 2.0)),
        2,
    ),
}
