"""The stage classes that come with the package. Each module registers its own."""
