"""Whether a GPU back end works here. Importing this loads no GPU's library."""

from collections.abc import Callable
from typing import NamedTuple

from holodrive.backends.protocol import AnyBackend
from holodrive.errors import HolodriveError
from holodrive.system.optical_system import OpticalSystem

TOLERANCE = 0.001
"""The share of bits that may differ from the reference. Rounding flips far fewer."""

_REPORT = "Please report this, with the file that `holodrive doctor` can write."


class Readiness(NamedTuple):
    problem: str | None = None
    """One line, or None if the self-check passed."""
    advice: str | Callable[[], str] = ""
    """A function, where finding the remedy would wake the card at every start."""
    absent: bool = False
    """It was never set up here, as opposed to being broken."""
    differing: dict[str, float] | None = None
    """For each frame of the self-check, if it ran: the share of bits that were wrong."""

    @classmethod
    def of(cls, error: HolodriveError) -> "Readiness":
        cause, _, remedy = str(error).partition("\n")
        return cls(cause.replace("The ", "the ", 1).rstrip("."), remedy)

    @property
    def remedy(self) -> str:
        return self.advice() if callable(self.advice) else self.advice


def first_line(error: BaseException) -> str:
    lines = str(error).strip().splitlines()
    return next((line for line in lines if line.strip("= ")), type(error).__name__).strip()


def checked(
    open_backend: Callable[[OpticalSystem], AnyBackend], advice: str | Callable[[], str]
) -> Readiness:
    """Run the self-check. The advice is for kernels that do not compile."""
    try:
        from holodrive.backends.gpu.selfcheck import differing_shares

        shares = differing_shares(open_backend)
    except HolodriveError as error:
        return Readiness.of(error)
    except Exception as error:
        problem = f"the kernels do not compile or run ({first_line(error)})"
        remedy = Readiness(advice=advice).remedy
        return Readiness(problem, f"{remedy}\nIf that does not help: {_REPORT}")
    if (share := max(shares.values())) > TOLERANCE:
        wrong = f"the GPU's test frame is wrong: {share:.1%} of its bits differ from the reference"
        return Readiness(wrong, _REPORT, differing=shares)
    return Readiness(differing=shares)
