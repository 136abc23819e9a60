"""The one error that is meant for users."""


class Refusal(Exception):
    """Something that the user can mend. The message gives cause and remedy, and is shown without a trace."""
