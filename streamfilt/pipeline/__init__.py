"""The threads, queues and windows that carry frames from a source through the stages to the sinks."""
