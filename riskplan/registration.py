"""The built-in cases and their gymnasium ids, known without loading any model."""

from pathlib import Path

import gymnasium


def configs_folder() -> Path:
    """`configs/`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def built_in_cases() -> list[str]:
    names = [path.stem for path in configs_folder().glob("*.yaml")]
    return sorted(
        names, key=lambda name: [part.zfill(6) if part.isdigit() else part for part in name.split("-")]
    )


def register_environments() -> None:
    for name in built_in_cases():
        gymnasium.register(
            f"riskplan/{name}-v0",
            entry_point="riskplan.environments:make_env",
            vector_entry_point="riskplan.environments:make_vector_env",
            kwargs={"case": name},
        )
