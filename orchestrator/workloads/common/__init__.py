"""What the workloads share: the keys of [workload], a stream of requests, and its history."""
