"""A sync: each site's life is the parent run's, but for what a register tells.

| File | Answers |
| --- | --- |
| `lives` | When was each site ordered, on air and retired? And what does a register make of that? |
| `rewriting` | Which timeline plays those lives? |
"""
