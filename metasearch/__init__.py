"""Search tandem mass spectra with several engines and combine their answers."""
