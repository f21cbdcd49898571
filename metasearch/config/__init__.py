"""Settings, profiles and machine resources."""
