"""What a draft assumes, in the words of its file and of the terminal."""

from dataclasses import dataclass, field

MARK = "GUESS"  # stands before each guess in the file


@dataclass(frozen=True)
class Guess:
    subject: str  # what is guessed, such as "thickness"
    advice: str


@dataclass(eq=False)
class Guesses:
    """Each guess, with the parts or the stations that it concerns."""

    places: dict[Guess, list[str]] = field(default_factory=dict)

    def comment(self, guess: Guess, place: str = "") -> str:
        """Note a guess, and return the comment that marks it in the file."""
        self.places.setdefault(guess, []).extend([place] if place else [])
        return f"# {MARK}: {guess.advice}"
