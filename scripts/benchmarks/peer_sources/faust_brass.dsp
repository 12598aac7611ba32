import("stdfaust.lib");
length = hslider("length", 0.5, 0.01, 2.5, 0.01);
lips = hslider("lips", 0.5, 0, 1, 0.01);
mute = hslider("mute", 0.5, 0, 1, 0.01);
pressure = hslider("pressure", 0.8, 0, 1, 0.01);
process = pm.brassModel(length, lips, mute, pressure);
