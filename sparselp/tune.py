import os


class T:
    w1 = 0.0
    am = 1.5
    gain2 = 0.01
    wpref = 1.1
    sc = 0
    sp = 4
    sn = 1
    sq = 2.0
    sm = 0
    sr = 0
    eps = 1e-14
    epsn = 0.0
    epsall = 0
    rhok = 0.0
    rhos = 0.0
    thr = 1e-16
    dbg = 0
    rgain = 0.7
    H = 10.0
    H0 = 1.0
    H1 = 1.0
    rho = 0.0
    pa = 1e-2
    pm = 1e-3
    delta = 1e-14
    deltak = 1e-14
    gf = 0.9
    gm = 0.01
    K = -1
    kc = 1.0
    sigp = 3.0
    sigmin = 1e-8
    asp = 0.2
    bmin = 0.1
    bmax = 10.0
    gain = 0.01
    W = 1
    far = 1e5
    und = 0.0
    pgap = 1e-4
    start = 0
    refine = 5
    hand = 1e4
    kstop = 0.9
    safe = 0


for kv in os.environ.get("TUNE", "").split():
    k, v = kv.split("=")
    setattr(T, k, type(getattr(T, k, 0.0))(float(v)))
