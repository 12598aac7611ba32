"""The whole instrument in compiled code: timed events in, samples out."""
