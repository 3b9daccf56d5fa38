"""The third stage: decide what becomes of each record.

`cuts` is the task. It takes the duplicate `spans` of a shard's text, or the sentences, lines or paragraphs that go.
`units` divides texts into those, and `passages` compares them. `drop_over` drops records by their share in spans.
"""
