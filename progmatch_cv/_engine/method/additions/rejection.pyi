STAGES: tuple[str, ...]
VERDICTS: tuple[str, ...]
