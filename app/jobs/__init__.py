"""Durable jobs.

A job is a chain of tasks on DBOS queues. A leading task runs the calculation; when it meets more shards than it can
finish soon, it queues helping tasks and ends. Each helper runs the same pure calculation up to that point, and saves
its own shards. The last to finish queues a new leader, which finds them saved. No task ever waits for another.
"""
