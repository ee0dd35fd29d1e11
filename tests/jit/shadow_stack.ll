; What a compiler would emit for
;
;     build(depth) = if depth == 0 then nil else node(build(depth - 1), build(depth - 1))
;     count(tree)  = if tree == nil then 0 else 1 + count(tree.0) + count(tree.1)
;
; with its roots on LLVM's shadow stack. shadow_stack.c has the rest of the program.

declare ptr @runtime_alloc(ptr %self, i64 %slots)
declare ptr @runtime_load(ptr %self, ptr %object, i64 %slot)
declare void @runtime_store(ptr %self, ptr %object, i64 %slot, ptr %value)
declare void @llvm.gcroot(ptr, ptr)

define ptr @build(ptr %self, i64 %depth) gc "shadow-stack" {
entry:
  %left.root = alloca ptr
  %right.root = alloca ptr
  call void @llvm.gcroot(ptr %left.root, ptr null)
  call void @llvm.gcroot(ptr %right.root, ptr null)
  %is.leaf = icmp eq i64 %depth, 0
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret ptr null

branch:
  %less = sub i64 %depth, 1
  %left = call ptr @build(ptr %self, i64 %less)
  store ptr %left, ptr %left.root
  %right = call ptr @build(ptr %self, i64 %less)
  store ptr %right, ptr %right.root
  %node = call ptr @runtime_alloc(ptr %self, i64 2)
  ; Both may have moved, so they are read from their roots again.
  %left.now = load ptr, ptr %left.root
  %right.now = load ptr, ptr %right.root
  call void @runtime_store(ptr %self, ptr %node, i64 0, ptr %left.now)
  call void @runtime_store(ptr %self, ptr %node, i64 1, ptr %right.now)
  ret ptr %node
}

; It reaches no safepoint, so it needs no roots.
define i64 @count(ptr %self, ptr %tree) {
entry:
  %is.leaf = icmp eq ptr %tree, null
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret i64 0

branch:
  %left = call ptr @runtime_load(ptr %self, ptr %tree, i64 0)
  %right = call ptr @runtime_load(ptr %self, ptr %tree, i64 1)
  %left.count = call i64 @count(ptr %self, ptr %left)
  %right.count = call i64 @count(ptr %self, ptr %right)
  %both = add i64 %left.count, %right.count
  %total = add i64 %both, 1
  ret i64 %total
}
