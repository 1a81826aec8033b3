/* Laying out the members' panels, and reading the result. panels_paths.c judges them. */
#include "members.h"

/* Where the fresh panels are written. */
typedef struct {
    const double *nodes;
    npext_panel *panel;
    int64_t *owners;
    double *y;
} output;

static void add_panel(output *out, int64_t owner, double left, double right, double zoom) {
    npext_panel *panel = out->panel++;
    panel->owner = *out->owners++ = owner;
    panel->fresh = 1, panel->integrated = 0, panel->cuts = 0;
    panel->left = left, panel->right = right, panel->zoom = zoom;
    for (int j = 0; j < NODES; j++) *out->y++ = spread(left, right, out->nodes[j]);
}

size_t npext_first_panels(npext_members *members, const double *edges, size_t length,
                          int64_t *owners, double *y) {
    output out = {members->rules->nodes, members->panels, owners, y};
    members->firsts[0] = 0;
    for (int64_t member = 0; member < (int64_t)members->count; member++, edges += length) {
        double left = edges[0];
        for (size_t k = 1; k < length; k++)
            if (is_divisible(members->frames, member, left, edges[k])) {
                add_panel(&out, member, left, edges[k], 0);
                left = edges[k];
            }
        if (out.panel == members->panels + members->firsts[member])
            add_panel(&out, member, left, left + 1, 0);
        members->firsts[member + 1] = out.panel - members->panels;
    }
    return (size_t)(out.panel - members->panels);
}

void npext_split_panels(npext_members *members, npext_panel *panels, int64_t *owners, double *y) {
    output out = {members->rules->nodes, panels, owners, y};
    const npext_panel *stop = members->panels + members->firsts[members->count];
    for (const npext_panel *parent = members->panels; parent < stop; parent++) {
        if (!parent->cuts) *out.panel++ = *parent;
        /* A steep panel that is smooth does not count as rough. */
        const int rough = parent->integrated || parent->logs[0] == -INFINITY ||
                          parent->logs[NODES - 1] == -INFINITY;
        double left = parent->left;
        for (int j = 1; j < NODES && parent->cuts; j++)
            if (parent->cuts >> j & 1 || j == NODES - 1) {
                const double right = spread(parent->left, parent->right, out.nodes[j]);
                const double ratio = (parent->right - parent->left) / (right - left);
                const double bits = rough ? log_of_normal(ratio) / LN2_HIGH : 0;
                add_panel(&out, parent->owner, left, right, parent->zoom + bits);
                left = right;
            }
        members->firsts[parent->owner + 1] = out.panel - panels;
    }
    members->panels = panels;
}

void npext_follow_members(const npext_members *members, int inverse, const double *values,
                          size_t length, double *out) {
    double slope;
    for (size_t member = 0; member < members->count; member++) {
        cursor place = cursor_of(members, member);
        for (size_t i = member * length; i < (member + 1) * length; i++)
            out[i] =
                inverse ? member_y(&place, values[i], &slope) : member_z(&place, values[i], &slope);
    }
}

double npext_du_dz(double z) { return du_dz(z); }

double npext_tail_allowance(double z, double tol) { return tail_allowance(z, tol); }
