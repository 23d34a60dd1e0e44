"""Alembic runs this file, for `arboreal db upgrade` and for its own command alike."""

from contextlib import closing

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection

from arboreal_store.errors import ArborealError
from arboreal_store.store import views
from arboreal_store.store.database.transactions import Database
from arboreal_store.store.schema import metadata


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=metadata, render_as_batch=True)
    state = context.get_context()
    head = context.get_head_revision()
    if state.get_current_revision() == head:
        context.run_migrations()
        return
    views.drop(connection)
    context.run_migrations()
    if state.get_current_revision() == head:
        views.create(connection)


def run_from_command_line() -> None:
    given = context.get_x_argument(as_dictionary=True).get("db")
    try:
        database = Database(given or context.config.get_main_option("sqlalchemy.url"))
        with closing(database), database.altering() as connection:
            database.revision(connection)  # refuses a database that is not ours
            run(connection)
    except ArborealError as error:
        raise CommandError(str(error)) from None


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    run_from_command_line()
