"""The table: who takes part in each row, and what faden must reach."""

from . import applications
from . import clients
from . import crowds
from . import echo
from . import fibers
from . import protocols
from . import https
from . import interception
from . import files
from . import stealing
from . import serving
from . import simulation
from .row import Row


def all_rows(million: int) -> list[Row]:
    """million is the size of the largest crowd, which a smoke test shrinks."""
    return [
        *fibers.fiber_rows(),
        *stealing.stealing_rows(million),
        *echo.echo_rows(),
        *applications.application_rows(),
        *serving.serving_rows(million),
        *https.https_rows(million),
        *protocols.protocol_rows(),
        *clients.client_rows(),
        *interception.interception_rows(),
        *files.file_rows(),
        *crowds.crowd_rows(million),
        *simulation.simulation_rows(million),
        *echo.technique_rows(),
    ]
