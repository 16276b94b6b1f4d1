"""The live progress line, on standard error or in a notebook."""


class ProgressLine:
    """One line of text that is rewritten in place, at most ten times a second."""

    def __init__(self) -> None:
        from tqdm import tqdm  # Imported late: most runs show no progress.

        self._bar = tqdm(bar_format="{desc}", miniters=0)

    def show(self, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
