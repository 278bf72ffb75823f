-- The read-only role gets every public view, and only those tables that public functions read.

DO $$ BEGIN
    IF to_regrole('floodmark_analyst') IS NOT NULL THEN
        GRANT USAGE ON SCHEMA floodmark, floodmark_data TO floodmark_analyst;
        GRANT SELECT ON ALL TABLES IN SCHEMA floodmark TO floodmark_analyst;
        GRANT SELECT ON
            floodmark_data.dataset, floodmark_data.dataset_name, floodmark_data.landmark,
            floodmark_data.grid, floodmark_data.grid_tile, floodmark_data.mesh_cell,
            floodmark_data.diagram, floodmark_data.voronoi_cell, floodmark_data.pair_index,
            floodmark_data.index_landmark, floodmark_data.pair, floodmark_data.run,
            floodmark_data.run_cells, floodmark_data.wet_cell, floodmark_data.run_detours
        TO floodmark_analyst;
    END IF;
END $$;
