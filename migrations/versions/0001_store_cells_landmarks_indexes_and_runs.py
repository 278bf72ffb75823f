"""Store cells, landmarks, indexes and runs."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "dataset",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column(
            "name",
            sa.Text(),
            nullable=False,
            comment="The name last given to it, or else its file's.",
        ),
        sa.Column("is_local", sa.Boolean(), nullable=False),
        sa.Column("item_count", sa.BigInteger(), nullable=False),
        sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column(
            "loaded_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("dataset_pkey")),
        sa.UniqueConstraint("kind", "fingerprint", name=op.f("dataset_kind_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "installed_sql",
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("fingerprint", name=op.f("installed_sql_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "mesh_cell",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("cell", sa.BigInteger(), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("area_m2", sa.Double(), nullable=False),
        sa.Column("half_width_m", sa.Double(), nullable=False),
        sa.Column("half_height_m", sa.Double(), nullable=False),
        sa.Column("crs_x", sa.Double(), nullable=False),
        sa.Column("crs_y", sa.Double(), nullable=False),
        sa.Column(
            "geom",
            Geometry(spatial_index=False),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("dataset_id", "cell", name=op.f("mesh_cell_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("mesh_cell_geom_idx"),
        "mesh_cell",
        ["geom"],
        unique=False,
        schema="floodmark_data",
        postgresql_using="gist",
    )
    op.create_table(
        "pair",
        sa.Column("cell", sa.BigInteger(), nullable=False),
        sa.Column("index_id", sa.Integer(), nullable=False),
        sa.Column("landmark", sa.Integer(), nullable=False),
        sa.Column("distance_m", sa.REAL(), nullable=False),
        sa.Column("sector", sa.SmallInteger(), nullable=False),
        schema="floodmark_data",
        postgresql_partition_by="LIST (index_id)",
    )
    op.create_index(op.f("pair_cell_idx"), "pair", ["cell"], unique=False, schema="floodmark_data")
    op.create_table(
        "run_cells",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("part", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("cell", postgresql.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("area_m2", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("depth_m", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.Column("arrival_s", postgresql.ARRAY(sa.REAL()), nullable=True),
        sa.PrimaryKeyConstraint("run_id", "part", name=op.f("run_cells_pkey")),
        schema="floodmark_data",
        postgresql_partition_by="RANGE (run_id)",
    )
    op.create_table(
        "run_detours",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("part", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("cell", postgresql.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("landmark", postgresql.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("distance_m", postgresql.ARRAY(sa.REAL()), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "part", name=op.f("run_detours_pkey")),
        schema="floodmark_data",
        postgresql_partition_by="RANGE (run_id)",
    )
    op.create_table(
        "warning",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("landmark", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("area_m2", sa.Double(), nullable=False),
        sa.Column("cell_count", sa.BigInteger(), nullable=False),
        sa.Column("nearest_m", sa.Double(), nullable=False),
        sa.Column("nearest_sector", sa.Text(), nullable=False),
        sa.Column("max_depth_m", sa.Double(), nullable=True),
        sa.Column("depth_at_landmark_m", sa.Double(), nullable=True),
        sa.Column("under_water", sa.Boolean(), nullable=True),
        sa.Column("arrival_s", sa.Double(), nullable=True),
        sa.Column("district_id", sa.Text(), nullable=True),
        sa.Column("district", sa.Text(), nullable=True),
        sa.Column("district_rank", sa.Integer(), nullable=True),
        sa.Column("digest_rank", sa.Integer(), nullable=True),
        sa.Column("digest_area_m2", sa.Double(), nullable=True),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "landmark", name=op.f("warning_pkey")),
        schema="floodmark_data",
        postgresql_partition_by="RANGE (run_id)",
    )
    op.create_table(
        "warning_sector",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("landmark", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("sector", sa.SmallInteger(), nullable=False),
        sa.Column("area_m2", sa.Double(), nullable=False),
        sa.Column("cell_count", sa.BigInteger(), nullable=False),
        sa.Column("distance_m", sa.Double(), nullable=False),
        sa.Column("bearing_deg", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "landmark", "sector", name=op.f("warning_sector_pkey")),
        schema="floodmark_data",
        postgresql_partition_by="RANGE (run_id)",
    )
    op.create_table(
        "dataset_name",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["floodmark_data.dataset.id"], name=op.f("dataset_name_dataset_id_fkey")
        ),
        sa.PrimaryKeyConstraint("kind", "name", name=op.f("dataset_name_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "diagram",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("mesh_id", sa.Integer(), nullable=False),
        sa.Column("landmark_set_id", sa.Integer(), nullable=False),
        sa.Column("origin_x", sa.Double(), nullable=False),
        sa.Column("origin_y", sa.Double(), nullable=False),
        sa.Column("bisector_error_m", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["landmark_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("diagram_landmark_set_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["mesh_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("diagram_mesh_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("diagram_pkey")),
        sa.UniqueConstraint("mesh_id", "landmark_set_id", name=op.f("diagram_mesh_id_key")),
        schema="floodmark_data",
    )
    op.create_table(
        "feature",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("feature_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("attributes", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column(
            "geom",
            Geometry(spatial_index=False),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("feature_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", "position", name=op.f("feature_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("feature_geom_idx"),
        "feature",
        ["geom"],
        unique=False,
        schema="floodmark_data",
        postgresql_using="gist",
    )
    op.create_table(
        "grid",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("transform", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("width", sa.BigInteger(), nullable=False),
        sa.Column("height", sa.BigInteger(), nullable=False),
        sa.Column("tile_size", sa.BigInteger(), nullable=False),
        sa.Column("tiles_across", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("grid_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", name=op.f("grid_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "grid_tile",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tile", sa.BigInteger(), nullable=False),
        sa.Column("x", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("y", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("area_m2", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("half_width_m", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("half_height_m", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("grid_tile_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", "tile", name=op.f("grid_tile_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "landmark",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("landmark_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=True),
        sa.Column("weight", sa.Double(), nullable=True),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column(
            "viewpoint",
            postgresql.ARRAY(sa.Double()),
            nullable=False,
            comment="Its place in space, unit vectors east and north, and curvature per metre.",
        ),
        sa.Column(
            "geom",
            Geometry(spatial_index=False),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("landmark_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", "position", name=op.f("landmark_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("landmark_geom_idx"),
        "landmark",
        ["geom"],
        unique=False,
        schema="floodmark_data",
        postgresql_using="gist",
    )
    op.create_table(
        "mesh",
        sa.Column("dataset_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("node_x", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("node_y", postgresql.ARRAY(sa.Double()), nullable=False),
        sa.Column("face_nodes", postgresql.ARRAY(sa.Integer()), nullable=False),
        sa.Column("stated_area_m2", postgresql.ARRAY(sa.Double()), nullable=True),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("mesh_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", name=op.f("mesh_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "pair_index",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("mesh_id", sa.Integer(), nullable=False),
        sa.Column("landmark_set_id", sa.Integer(), nullable=False),
        sa.Column("radius_m", sa.Double(), nullable=False),
        sa.Column("barrier_set_id", sa.Integer(), nullable=True),
        sa.Column("obstacle_set_id", sa.Integer(), nullable=True),
        sa.Column("detour", sa.Text(), nullable=True),
        sa.Column(
            "token", sa.Uuid(), nullable=False, comment="Names the packed copy of its own pairs."
        ),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["barrier_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("pair_index_barrier_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["landmark_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("pair_index_landmark_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["mesh_id"], ["floodmark_data.dataset.id"], name=op.f("pair_index_mesh_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["obstacle_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("pair_index_obstacle_set_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pair_index_pkey")),
        sa.UniqueConstraint(
            "mesh_id",
            "landmark_set_id",
            "radius_m",
            "barrier_set_id",
            "obstacle_set_id",
            "detour",
            name=op.f("pair_index_mesh_id_key"),
            postgresql_nulls_not_distinct=True,
        ),
        schema="floodmark_data",
    )
    op.create_table(
        "index_landmark",
        sa.Column("index_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("landmark", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source_index_id", sa.Integer(), nullable=False),
        sa.Column("source_landmark", sa.Integer(), nullable=False),
        sa.Column("pair_count", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["index_id"],
            ["floodmark_data.pair_index.id"],
            name=op.f("index_landmark_index_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["source_index_id"],
            ["floodmark_data.pair_index.id"],
            name=op.f("index_landmark_source_index_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("index_id", "landmark", name=op.f("index_landmark_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("index_landmark_source_index_id_idx"),
        "index_landmark",
        ["source_index_id"],
        unique=False,
        schema="floodmark_data",
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column(
            "forecast", sa.Text(), nullable=True, comment="The scheduled job's name for its series."
        ),
        sa.Column("forecast_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("engine", sa.Text(), nullable=False),
        sa.Column("rank_by", sa.Text(), nullable=False),
        sa.Column("lang", sa.Text(), nullable=False),
        sa.Column("min_depth_m", sa.Double(), nullable=False),
        sa.Column("radius_m", sa.Double(), nullable=False),
        sa.Column("merge_m", sa.Double(), nullable=False),
        sa.Column("mesh_id", sa.Integer(), nullable=False),
        sa.Column("landmark_set_id", sa.Integer(), nullable=False),
        sa.Column("barrier_set_id", sa.Integer(), nullable=True),
        sa.Column("obstacle_set_id", sa.Integer(), nullable=True),
        sa.Column("detour", sa.Text(), nullable=True),
        sa.Column("district_set_id", sa.Integer(), nullable=True),
        sa.Column("index_id", sa.Integer(), nullable=True),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("utc_offset_s", sa.Integer(), nullable=True, comment="The zone of started_at."),
        sa.Column("step_count", sa.Integer(), nullable=False),
        sa.Column("wet_cell_count", sa.BigInteger(), nullable=False),
        sa.Column("wet_area_m2", sa.Double(), nullable=False),
        sa.Column("max_depth_m", sa.Double(), nullable=True),
        sa.Column("depth_is_lower_bound", sa.Boolean(), nullable=False),
        sa.Column("dry_outside", sa.Boolean(), nullable=False),
        sa.Column("unknown_cell_count", sa.BigInteger(), nullable=False),
        sa.Column(
            "unknown_ranges",
            postgresql.ARRAY(sa.BigInteger()),
            nullable=False,
            comment="Start, stop, start, stop ... of cell ids.",
        ),
        sa.Column("warning_count", sa.Integer(), server_default="0", nullable=False),
        sa.Column("uncovered_area_m2", sa.Double(), nullable=True),
        sa.Column("digest_area_m2", sa.Double(), nullable=True),
        sa.Column("notes", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.ForeignKeyConstraint(
            ["barrier_set_id"], ["floodmark_data.dataset.id"], name=op.f("run_barrier_set_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["district_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("run_district_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["index_id"], ["floodmark_data.pair_index.id"], name=op.f("run_index_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["landmark_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("run_landmark_set_id_fkey"),
        ),
        sa.ForeignKeyConstraint(
            ["mesh_id"], ["floodmark_data.dataset.id"], name=op.f("run_mesh_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["obstacle_set_id"],
            ["floodmark_data.dataset.id"],
            name=op.f("run_obstacle_set_id_fkey"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("run_pkey")),
        schema="floodmark_data",
    )
    op.create_table(
        "voronoi_cell",
        sa.Column("diagram_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("landmark", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("south", sa.Double(), nullable=False),
        sa.Column("east", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column(
            "box",
            Geometry(spatial_index=False),
            nullable=False,
            comment="The same box, in metres on the diagram's plane.",
        ),
        sa.Column(
            "geom",
            Geometry(spatial_index=False),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(
            ["diagram_id"],
            ["floodmark_data.diagram.id"],
            name=op.f("voronoi_cell_diagram_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("diagram_id", "landmark", name=op.f("voronoi_cell_pkey")),
        schema="floodmark_data",
    )
    op.create_index(
        op.f("voronoi_cell_box_idx"),
        "voronoi_cell",
        ["box"],
        unique=False,
        schema="floodmark_data",
        postgresql_using="gist",
    )
    op.create_table(
        "run_district",
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("district_id", sa.Text(), nullable=True),
        sa.Column("district", sa.Text(), nullable=True),
        sa.Column("area_m2", sa.Double(), nullable=False),
        sa.Column("cell_count", sa.BigInteger(), nullable=False),
        sa.Column("warning_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["floodmark_data.run.id"],
            name=op.f("run_district_run_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("run_district_pkey")),
        schema="floodmark_data",
    )
    # Compressing the arrays would cost more time than the rest of a run.
    for column in ("cell", "area_m2", "depth_m", "arrival_s"):
        op.execute(f"ALTER TABLE floodmark_data.run_cells ALTER {column} SET STORAGE EXTERNAL")
    for column in ("node_x", "node_y", "face_nodes", "stated_area_m2"):
        op.execute(f"ALTER TABLE floodmark_data.mesh ALTER {column} SET STORAGE EXTERNAL")
