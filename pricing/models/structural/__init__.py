"""The structural model of a large portfolio: a name defaults when its distance to default is seen below zero."""
