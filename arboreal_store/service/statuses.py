"""The HTTP status that stands for each class of error."""

from .. import errors

INTERNAL_ERROR = "internal error; the daemon's log has the details"
BODY_CUT_SHORT = "the body of the request was cut short"

# The first match counts, so a class must come before its base class.
_STATUSES = {
    errors.LimitError: 413,
    errors.InputError: 422,
    errors.UsageError: 400,
    TypeError: 400,
    errors.AccessError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.JobError: 409,
    errors.StoreFullError: 507,
    errors.StoreDamagedError: 500,
    errors.StoreError: 503,
}


def status_of(error: Exception) -> int:
    for error_class, status in _STATUSES.items():
        if isinstance(error, error_class):
            return status
    return 500
