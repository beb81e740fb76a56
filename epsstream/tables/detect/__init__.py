"""Works out how a text table is written, from its start."""
