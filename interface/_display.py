"""How a result shows itself: as text at a prompt, and as tables in a notebook."""

from abc import ABC, abstractmethod

from sorbeq._sections import Section, as_html, as_text


class Shown(ABC):
    @abstractmethod
    def _shown(self) -> list[Section]: ...

    def __repr__(self) -> str:
        return as_text(self._shown())

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{as_html(self._shown(), "h4")}</div>'
