"""The kernels of the general simulator, whose arrays `model.general` lays out.

Read `step` first. It is the model, in the words that the other modules define.
"""
