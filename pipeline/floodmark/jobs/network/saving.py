"""Storing a design, with all that it was made from."""

from collections.abc import Mapping
from pathlib import Path

from floodmark.jobs.network.setting import Setting
from floodmark.jobs.session import Session
from floodmark.rain.network.design import NetworkDesign
from floodmark.store.network import store_design
from floodmark.store.sets.features import store_features


def keep_design(
    session: Session, setting: Setting, design: NetworkDesign, choices: Mapping[str, object]
) -> None:
    """Store the design and give it its id, if the session stores."""
    if not session.stores:
        return
    study, allowed_id = setting.study, None
    if setting.allowed is not None:
        name = Path(setting.allowed_path or "").stem
        allowed_id = store_features(session.connection, "allowed", setting.allowed, name)
    sets = study.gauge_set_id, study.basin_set_id, study.variogram_id, allowed_id
    left_out = sorted(set(study.listed.ids) - set(study.gauges.ids))
    design.design_id = store_design(
        session.connection, design, study.gauges.crs, sets, {**choices, "without": left_out}
    )
