"""How a caller follows a run."""


class Watcher:
    """Hears how a run goes, from several threads. This one does nothing with it."""

    def phase(self, description: str, batches: int | None = None) -> None:
        """The run enters a phase, with the number of batches that it takes up, if it counts them."""

    def step(self, batch: str, name: str, number: int, of: int) -> None:
        """A batch starts a step."""

    def done(self, batch: str) -> None:
        """A batch is finished, well or not."""
