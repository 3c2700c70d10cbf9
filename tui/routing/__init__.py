"""Where each key, click and scan goes, once its turn has come."""
