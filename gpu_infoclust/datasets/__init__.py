"""The one interface through which later stages see preprocessed data, in memory or streamed."""
