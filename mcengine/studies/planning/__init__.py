"""Sample-size planning: how many units a life test needs to reach a given power."""
