v3: bool
