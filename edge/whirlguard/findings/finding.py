"""What the detectors report."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Finding:
    """A fault and its evidence. It is repeated in each window while it lasts."""

    kind: str
    message: str
    is_new: bool = True
    evidence: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """The findings of one window, and what they mean for the fit."""

    findings: tuple[Finding, ...] = ()
    keep_out_of_fit: bool = False
    fit_only_above_rpm: float | None = None
    """Given once, in the window that finds a jump."""
