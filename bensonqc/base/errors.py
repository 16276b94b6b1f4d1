"""What can go wrong: the exceptions that users see, and the statuses that end a run."""

from enum import StrEnum


class InputError(ValueError):
    """An argument or a file is malformed. The message names it, the cause and the fix."""


class AssumptionError(ValueError):
    """The problem breaks an assumption of the method. `witness` holds what shows it."""

    def __init__(self, message: str, witness: object = None) -> None:
        super().__init__(message)
        self.witness = witness


class Status(StrEnum):
    """How a run ended. Only `optimal` is a proof of optimality."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"
    LOCAL = "local"
    NO_SOLUTION_FOUND = "no_solution_found"


class Stop(Exception):
    """Ends a run from any depth. The driver turns it into a status, so users never see it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message
