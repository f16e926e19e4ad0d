// Plays a script on the Verilated plant: makes each change, and clocks until no relay moves.
// plant.h, which benchmarks/peers.py writes, gives the ports and each timer's delay.
#include <cstdint>
#include <cstdio>
#include <memory>
#include <vector>

#include "Vplant.h"
#include "plant.h"
#include "script.h"

constexpr int64_t NEVER = INT64_MAX;

struct Run {
    VerilatedContext context;
    Vplant plant{&context};
    std::vector<CData*> inputs = INPUTS(plant);
    std::vector<QData*> called = CALLED(plant), fire = FIRE(plant);
    std::vector<QData> seen = std::vector<QData>(called.size());
    std::vector<int64_t> due = std::vector<int64_t>(TIMERS, NEVER);
    int64_t now = 0;

    void settle() {
        do {
            plant.clk ^= 1;
            plant.eval();
            for (size_t word = 0; word < called.size(); word++) {
                for (QData changed = *called[word] ^ seen[word]; changed; changed &= changed - 1) {
                    int bit = __builtin_ctzll(changed), timer = 64 * word + bit;
                    due[timer] = *called[word] >> bit & 1 ? now + DELAYS[timer] : NEVER;
                }
                seen[word] = *called[word];
                *fire[word] = 0;
            }
        } while (plant.busy);
    }

    void set(int port, int64_t value) { *inputs[port] = value; }

    void wait(int64_t ticks) {
        int64_t end = now + ticks;
        for (;;) {
            int first = 0;
            for (int timer = 1; timer < TIMERS; timer++)
                if (due[timer] < due[first]) first = timer;
            if (TIMERS == 0 || due[first] > end) break;
            now = due[first];
            *fire[first / 64] = QData(1) << first % 64;
            settle();
        }
        now = end;
    }
};

int main() {
    const std::vector<Step> script = read_script();
    for (int request; scanf("%d", &request) == 1;) {
        auto run = std::make_unique<Run>();
        for (size_t port = 0; port < run->inputs.size(); port++) *run->inputs[port] = START[port];
        run->plant.eval();
        run->settle();
        printf("%.9f ", seconds_to_play(script, *run));
        run->plant.final();  // prints the state
        fflush(stdout);
    }
}
