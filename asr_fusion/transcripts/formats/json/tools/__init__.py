"""The JSON of recognisers and toolkits that people run themselves, one module for each."""
