function mpc = three_areas
% Three areas in a line. The tie into area 3 is congested, so the least cost is 3500 $/h:
% 150 MW at 10 $/MWh from bus 1, and 50 MW at 40 $/MWh from bus 4.
mpc.version = '2';
mpc.baseMVA = 100;

% id type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1  50 0 0 0 2 1 0 230 1 1.1 0.9;
    3 1  40 0 0 0 2 1 0 230 1 1.1 0.9;
    4 2 110 0 0 0 3 1 0 230 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 100 -100 1 100 1 300 0;
    4 0 0 100 -100 1 100 1 100 0;
];

% from to r x b rateA rateB rateC tap shift status angmin angmax
mpc.branch = [
    1 2 0.01 0.1 0 500 0 0 0 0 1 -360 360;
    2 3 0.01 0.1 0 500 0 0 0 0 1 -360 360;
    3 4 0.01 0.1 0  60 0 0 0 0 1 -360 360;
];

% model startup shutdown n c1 c0
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 2 40 0;
];
