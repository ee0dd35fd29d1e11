;;; Continuations, dynamic extents, exceptions, parameters and promises.

(define trail '())
(define (note x) (set! trail (cons x trail)))
(define (take-trail) (let ((all (reverse trail))) (set! trail '()) all))

(check (1 2 3) (apply list 1 2 '(3)))
(check () (call-with-values values list))
(check (1 2) (call-with-values (lambda () (call/cc (lambda (k) (k 1 2)))) list))

;; A continuation is entered again and again, and what it built before stays as it was.
(check ((1 0 3) (1 1 3) (1 2 3))
       (let ((again #f) (count 0))
         (note (map (lambda (x) (if (= x 2) (call/cc (lambda (k) (set! again k) 0)) x)) '(1 2 3)))
         (set! count (+ count 1))
         (if (< count 3) (again count) (take-trail))))

(define (traced name thunk)
  (dynamic-wind (lambda () (note (list 'in name))) thunk (lambda () (note (list 'out name)))))
(check ((in a) (in b) (out b) (in c) (out c) (in b) (out b) (out a))
       (begin
         (traced 'a (lambda ()
                      (let ((k (traced 'b (lambda () (call/cc values)))))
                        (when k (traced 'c (lambda () (k #f)))))))
         (take-trail)))

(check 43 (with-exception-handler (lambda (x) 42) (lambda () (+ 1 (raise-continuable 'c)))))
(check (outer 1) (guard (x ((number? x) (list 'outer x))) (guard (x ((symbol? x) 'inner)) (raise 1))))
(check ("text" (1 2)) (guard (e (#t (list (error-object-message e) (error-object-irritants e))))
                        (error "text" 1 2)))
(check ((in a) (out a) caught)
       (guard (e (else (note 'caught) (take-trail))) (traced 'a (lambda () (car 0)))))
(check-error ("a handler returned from raise of" 1) (with-exception-handler values (lambda () (raise 1))))
(check (#t #f) (guard (e (#t (list (read-error? e) (file-error? e)))) (parsed "(1")))
(check (#f #t) (guard (e (#t (list (read-error? e) (file-error? e)))) (open-input-file "no/such")))

(define doubled (make-parameter 1 (lambda (x) (* 2 x))))
(check (2 10 2) (list (doubled) (parameterize ((doubled 5)) (doubled)) (doubled)))
(check 2 (guard (e (#t (doubled))) (parameterize ((doubled 5)) (raise 'out))))
(check "hi" (let ((port (open-output-string)))
              (parameterize ((current-output-port port)) (display 'hi))
              (get-output-string port)))

(check (once) (let ((p (delay (note 'once)))) (force p) (force p) (take-trail)))
(check end (force (let next ((n 100)) (if (= n 0) (make-promise 'end) (delay-force (next (- n 1)))))))
(check 3 (eval '(let ((x 1)) (+ x 2)) (scheme-report-environment 5)))
