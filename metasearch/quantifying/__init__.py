"""From measured ions to amounts by sample."""
