// What both C++ peers read from standard input: a script, and then a line for each timed run of it.
#include <chrono>
#include <cinttypes>
#include <cstdio>
#include <vector>

enum { SET, SETTLE, WAIT };
struct Step { int op; int port; int64_t value; };

inline std::vector<Step> read_script() {
    size_t count = 0;
    if (scanf("%zu", &count) != 1) return {};
    std::vector<Step> script(count);
    for (Step& step : script)
        if (scanf("%d %d %" SCNd64, &step.op, &step.port, &step.value) != 3) return {};
    return script;
}

// Both peers are timed by this one loop.
template <typename Run>
double seconds_to_play(const std::vector<Step>& script, Run& run) {
    auto start = std::chrono::steady_clock::now();
    for (const Step& step : script) {
        if (step.op == WAIT) {
            run.wait(step.value);
        } else {
            run.set(step.port, step.value);
            if (step.op == SETTLE) run.settle();
        }
    }
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}
